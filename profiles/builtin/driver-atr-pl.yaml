description: The ATR of a Polish card
base: driver
atr: 3B DB 96 FF C0 10 31 FE 45 80 67 15 01 B4 03 00 09 00 81 05 21
