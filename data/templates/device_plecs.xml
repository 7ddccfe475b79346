<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented SiC MOSFET in the form of a PLECS thermal description. Put your maker's file in its place:
     ph.read_device("inputs/device_plecs.xml", rated_current_a=300, max_temp_c=175, case_to_sink_k_per_w=0.04, gate_ohm=3) -->
<SemiconductorLibrary xmlns="http://www.plexim.com/xml/semiconductors/" version="1.1">
  <Package class="MOSFET" vendor="Invented" partnumber="SIC300">
    <Variables>
      <Variable><Name>Rgon</Name><Description>turn-on gate resistance in ohm</Description><DefaultValue>3</DefaultValue></Variable>
      <Variable><Name>Rgoff</Name><Description>turn-off gate resistance in ohm</Description><DefaultValue>3</DefaultValue></Variable>
    </Variables>
    <SemiconductorData type="MOSFET">
      <TurnOnLoss>
        <ComputationMethod>Table and formula</ComputationMethod>
        <Formula>E*(Rgon+3)/6</Formula>
        <CurrentAxis>0 150 300 600</CurrentAxis>
        <VoltageAxis>0 600 800</VoltageAxis>
        <TemperatureAxis>25 175</TemperatureAxis>
        <Energy scale="0.001">
          <Temperature><Voltage>0 0 0 0</Voltage><Voltage>0 3.5 7 15</Voltage><Voltage>0 5 10 21</Voltage></Temperature>
          <Temperature><Voltage>0 0 0 0</Voltage><Voltage>0 4 8 17</Voltage><Voltage>0 5.5 11.5 24</Voltage></Temperature>
        </Energy>
      </TurnOnLoss>
      <TurnOffLoss>
        <ComputationMethod>Table and formula</ComputationMethod>
        <Formula>E*(Rgoff+2)/5</Formula>
        <CurrentAxis>0 150 300 600</CurrentAxis>
        <VoltageAxis>0 600 800</VoltageAxis>
        <TemperatureAxis>25 175</TemperatureAxis>
        <Energy scale="0.001">
          <Temperature><Voltage>0 0 0 0</Voltage><Voltage>0 2 4.5 11</Voltage><Voltage>0 2.8 6.3 15</Voltage></Temperature>
          <Temperature><Voltage>0 0 0 0</Voltage><Voltage>0 2.2 5 12</Voltage><Voltage>0 3 7 17</Voltage></Temperature>
        </Energy>
      </TurnOffLoss>
      <ConductionLoss>
        <ComputationMethod>Table only</ComputationMethod>
        <CurrentAxis>-600 0 300 600</CurrentAxis>
        <TemperatureAxis>25 175</TemperatureAxis>
        <VoltageDrop scale="1">
          <Temperature>-2.4 0 1.2 2.5</Temperature>
          <Temperature>-4.2 0 2.1 4.4</Temperature>
        </VoltageDrop>
      </ConductionLoss>
    </SemiconductorData>
    <ThermalModel>
      <Branch type="Cauer">
        <RCElement R="0.01" C="0.02"/>
        <RCElement R="0.04" C="0.1"/>
        <RCElement R="0.08" C="0.5"/>
      </Branch>
    </ThermalModel>
  </Package>
</SemiconductorLibrary>
