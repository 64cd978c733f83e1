description: Names in code page 5
base: driver
card: {nation: BG, authority: Примерна агенция}
holder: {surname: Образец, first_names: Тестов Водач, language: bg}
licence: {nation: BG, authority: Примерна агенция}
