"""An ageing log with a column for each device, as one request for each device."""

import re
from dataclasses import replace

from ..errors import InputError, require
from .cells import Request, Sheet, is_value
from .columns import named_place
from .headers import LONGEST_NAME, meanings, measured, same_header
from .options import listed, mapping
from .vocabulary import AGEING, DEVICE_LABEL, READINGS

Devices = dict[str, dict[str, int]]  # a device's name -> our column -> its place


def device_requests(sheet: Sheet, request: Request) -> dict[str, Request]:
    """For each device, what reads its own columns and the shared ones. Empty unless the log is of that kind."""
    lists = {name: headers for name, headers in request.columns.items() if isinstance(headers, list | tuple)}
    if not lists and _has_one_reading(sheet, request):
        return {}
    labelled, units = _labelled(sheet, request)
    if lists:
        devices = _as_listed(sheet, lists, labelled)
    else:
        devices = {label: own for label, own in labelled.items() if own.keys() & READINGS}
        if len(devices) < 2:
            _ask_about_channels(sheet)
            return {}
    theirs = {place for own in devices.values() for place in own.values()}
    ignored = {sheet.headers[place]: None for place in theirs if sheet.headers[place] not in AGEING}
    requests = {}
    for label, own in devices.items():
        columns = request.columns | ignored | {"device": None} | {name: place + 1 for name, place in own.items()}
        stated = {name: unit for name, place in own.items() if (unit := units.get((name, place)))}
        given = {name: unit for name, unit in request.options.units.items() if name in own or name not in READINGS}
        requests[label] = Request("ageing", columns, replace(request.options, units=stated | given))
    return requests


def unread_channels(sheet: Sheet, unused: list[int]) -> tuple[str, list[str]] | None:
    """A reading that several of these columns give, each for a device, and their headers."""
    found: dict[str, list[str]] = {}
    for header in (sheet.headers[place] for place in unused):
        for name in meanings(DEVICE_LABEL.sub(" ", header[:LONGEST_NAME]), "ageing").keys() & READINGS:
            if DEVICE_LABEL.search(header):
                found.setdefault(name, []).append(header)
    return next(((name, headers) for name, headers in found.items() if len(headers) > 1), None)


def _has_one_reading(sheet: Sheet, request: Request) -> bool:
    """Whether the user or a header gives a column of devices, or a reading that belongs to no device of its own."""
    if any(request.columns.get(name) is not None for name in ("device", *READINGS)):
        return True
    plain = [header for header in sheet.headers if not DEVICE_LABEL.search(header) and header not in request.columns]
    found = {name for header in plain for name in meanings(header, "ageing") if name not in request.columns}
    return bool(found & {"device", *READINGS})


def _labelled(sheet: Sheet, request: Request) -> tuple[Devices, dict[tuple[str, int], str]]:
    """The headers that are one of ours once a label is taken out, and their units."""
    ignored = {place for name in request.columns if name not in AGEING for place in same_header(name, sheet.headers)}
    devices: Devices = {}
    units = {}
    for place, header in enumerate(sheet.headers):
        if place in ignored or len(header) > LONGEST_NAME:
            continue
        for label in DEVICE_LABEL.finditer(header):
            rest = re.sub(r"\(\s*\)|\[\s*\]", "", f"{header[: label.start()]} {header[label.end() :]}").strip(" _-:.")
            found = {name: pair for name, pair in measured(rest).items() if name not in request.columns}
            if found:
                name = min(found, key=lambda name: found[name][0])
                if name in devices.setdefault(label[0], {}):
                    twins = [sheet.headers[devices[label[0]][name]], header]
                    raise InputError(
                        f"{sheet.name}: {listed(twins)} could each be {name} of one device. List the right column of "
                        f"each device with {mapping(name)}."
                    )
                devices[label[0]][name] = place
                if (unit := found[name][1]) and not unit.startswith("?"):
                    units[name, place] = unit
                break
    return devices, units


def _as_listed(sheet: Sheet, lists: dict[str, list[str | int] | tuple[str | int, ...]], labelled: Devices) -> Devices:
    require(len(set(map(len, lists.values()))) == 1, "The lists in columns must be equally long: an entry a device.")
    devices: Devices = {}
    places = {name: [named_place(sheet, header, name) for header in headers] for name, headers in lists.items()}
    headers = [sheet.headers[place] for place in next(iter(places.values()))]
    labels = [next((found[0] for found in DEVICE_LABEL.finditer(header)), header) for header in headers]
    if len(set(labels)) < len(labels):  # as the 0 of "Vce/Vce0 DUT1"
        labels = headers
    for at, label in enumerate(labels):
        require(label not in devices, f"columns lists {listed([label])} twice.")
        devices[label] = labelled.get(label, {}) | {name: places[name][at] for name in lists}
    return devices


def _ask_about_channels(sheet: Sheet) -> None:
    """Columns that are only numbered do not say what they measure."""
    channels = [
        header
        for place, header in enumerate(sheet.headers)
        if DEVICE_LABEL.fullmatch(header) and is_value(sheet.cell(place))
    ]
    if len(channels) > 1 and not any(meanings(header, "ageing").keys() & READINGS for header in sheet.headers):
        raise InputError(
            f"{sheet.name} does not say what its channels {listed(channels)} measure. If each is the on-voltage of a "
            f"device, give {mapping('v_on_v', channels)}. The other readings are "
            f"{', '.join(name for name in READINGS if name != 'v_on_v')}."
        )
