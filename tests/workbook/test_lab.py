"""The explorers in JupyterLab itself, on loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pelife_helpers.workbook.notebooks import find_notebook


@pytest.fixture
def lab(tmp_path):
    """The address of a JupyterLab that serves ``tmp_path``, with a place for the path of a notebook."""
    token, own = secrets.token_hex(), tmp_path / "jupyter"
    settings = {"ip": "127.0.0.1", "port": 0, "root_dir": tmp_path, "allow_root": True, "open_browser": False}
    words = [f"--ServerApp.{name}={value}" for name, value in settings.items()]
    words += ["--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    words += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    env = os.environ | {f"JUPYTER_{name}_DIR": str(own) for name in ("RUNTIME", "CONFIG", "DATA")}
    env |= {"JUPYTER_TOKEN": token, "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *words], env=env, stderr=subprocess.DEVNULL)
    try:
        for _ in range(600):
            if list(own.glob("jpserver-*-open.html")):
                break
            time.sleep(0.1)
        port = json.loads(next(own.glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/{{}}?token={token}"
    finally:
        server.terminate()
        server.wait(60)


@pytest.mark.parametrize(("number", "value"), [("02", "50"), ("06", "2"), ("08", "30")])
def test_restart_and_run_all_gives_a_slider_that_redraws_the_figure(lab, browser, tmp_path, number, value):
    name = Path(shutil.copy(find_notebook(number), tmp_path)).name
    page = browser.new_page(viewport={"width": 1400, "height": 30000})
    page.set_default_timeout(180_000)
    page.goto(lab.format(name))
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'")
    page.evaluate("void jupyterapp.commands.execute('notebook:restart-run-all')")
    page.locator(".jp-Dialog .jp-mod-accept").click()
    last = "jupyterapp.shell.currentWidget.model.toJSON().cells.findLast(cell => cell.cell_type == 'code')"
    page.locator("img.widget-image").wait_for()
    page.wait_for_function(f"{last}.execution_count")
    figure = page.locator("img.widget-image")
    before = figure.get_attribute("src")
    readout = page.locator(".widget-slider .widget-readout").first
    readout.fill(value)
    readout.press("Enter")
    page.wait_for_function("before => document.querySelector('img.widget-image').src != before", arg=before)
    cells = page.evaluate("jupyterapp.shell.currentWidget.model.toJSON().cells")
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert {output["output_type"] for output in outputs} == {"display_data"}
    assert all(cell["execution_count"] for cell in cells if cell["cell_type"] == "code")
