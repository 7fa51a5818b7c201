"""The Pico 2's GPIO numbers. A test holds them equal to hardware/pins.csv and the wiring."""

METER_TX = 0  # UART 0
METER_RX = 1
CLOCK_SDA = 4  # I2C 0
CLOCK_SCL = 5
BUTTON_BACK = 6
BUTTON_DOWN = 7
BUTTON_UP = 8
BUTTON_OK = 9
DISPLAY_SCK = 10  # SPI 1
DISPLAY_MOSI = 11
DISPLAY_MISO = 12  # not wired: left unnamed, SPI 1 would take a button's pin for it
DISPLAY_CS = 13
DISPLAY_VCOM = 14
DISPLAY_ON = 15
FLASH_MISO = 16  # SPI 0
FLASH_CS = 17
FLASH_SCK = 18
FLASH_MOSI = 19
BUZZER = 20
GNSS_RX = 21  # UART 1
GNSS_TX = 22  # not wired: left unnamed, UART 1 would take the clock's pin for it
USB_POWER = 24  # on the Pico itself
BATTERY = 26
