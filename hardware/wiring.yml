# Redraw with WireViz and Graphviz: wireviz --format s hardware/wiring.yml
metadata:
  title: gravlog logger
options:
  color_mode: full

connectors:
  Pico:
    type: U1, Raspberry Pi Pico 2
    pins: [1, 2, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 31, 36, 38, 39]
    pinlabels: [GP0, GP1, GND, GP4, GP5, GND, GP6, GP7, GP8, GP9, GND, GP10, GP11, GP13, GND, GP14, GP15, GP16, GP17, GND, GP18, GP19, GP20, GP21, GND, GP26, 3V3, GND, VSYS]
  RS232:
    type: U2, MAX3232
    pins: [11, 12, 15, 16, 13, 14, 7]
    pinlabels: [T1IN, R1OUT, GND, VCC, R1IN, T1OUT, T2OUT]
    notes: |
      C1 between pins 1 and 3
      C2 between pins 4 and 5
      C3, C4, C5 from pins 2, 6, 16 to GND
      Pin 10 to GND, which holds T2OUT high
  Meter:
    type: J1, DE-9 plug
    pins: [2, 3, 5, 4, 7]
    pinlabels: [RXD, TXD, GND, DTR, RTS]
    notes: |
      R4 in series with DTR
      R5 in series with RTS
  Clock:
    type: U4, DS3231
    pins: [SDA, SCL, GND, VIN]
  Buttons:
    type: S1 to S4, from left to right
    pins: [BACK, DOWN, UP, OK, COMMON]
  Display:
    type: U5, Sharp memory LCD
    pins: [CLK, DI, CS, GND, EIN, DISP, VIN, EMD]
  Flash:
    type: U3, W25Q128
    pins: [MISO, CS, GND, SCK, MOSI, VIN]
  Buzzer:
    type: BZ1
    pins: [R1, GND]
    notes: R1 in series with the sounder
  GNSS:
    type: U6, GNSS receiver (optional)
    pins: [TX, GND, VIN]
  Power:
    type: BT1, 3 AA cells
    pins: [SENSE, MINUS, OUT]
    notes: |
      Cells' plus to S5
      S5 to D1's anode and to R2
      D1's cathode (band) is OUT
      R2's other end is SENSE
      R3 and C6 from SENSE to MINUS

cables:
  W1: {colors: [YE, GN, BK, RD]}
  W2: {colors: [GN, YE, BK, OG, BU]}
  W3: {colors: [BU, YE, BK, RD]}
  W4: {colors: [BN, OG, YE, GN, BK]}
  W5: {colors: [YE, BU, OG, BK, VT, GY, RD, RD]}
  W6: {colors: [GN, OG, BK, YE, BU, RD]}
  W7: {colors: [VT, BK]}
  W8: {colors: [GY, BK, RD]}
  W9: {colors: [GN, BK, RD]}

connections:
  - - Pico: [1, 2, 3, 36]
    - W1: [1-4]
    - RS232: [T1IN, R1OUT, GND, VCC]
  - - RS232: [R1IN, T1OUT, GND, T2OUT, T2OUT]
    - W2: [1-5]
    - Meter: [RXD, TXD, GND, DTR, RTS]
  - - Pico: [6, 7, 8, 36]
    - W3: [1-4]
    - Clock: [SDA, SCL, GND, VIN]
  - - Pico: [9, 10, 11, 12, 13]
    - W4: [1-5]
    - Buttons: [BACK, DOWN, UP, OK, COMMON]
  - - Pico: [14, 15, 17, 18, 19, 20, 36, 36]
    - W5: [1-8]
    - Display: [CLK, DI, CS, GND, EIN, DISP, VIN, EMD]
  - - Pico: [21, 22, 23, 24, 25, 36]
    - W6: [1-6]
    - Flash: [MISO, CS, GND, SCK, MOSI, VIN]
  - - Pico: [26, 28]
    - W7: [1-2]
    - Buzzer: [R1, GND]
  - - Pico: [31, 38, 39]
    - W8: [1-3]
    - Power: [SENSE, MINUS, OUT]
  - - Pico: [27, 28, 36]
    - W9: [1-3]
    - GNSS: [TX, GND, VIN]
