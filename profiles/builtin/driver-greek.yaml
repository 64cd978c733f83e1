description: Names in code page 7
base: driver
card: {nation: GR, authority: Δοκιμαστική Αρχή}
holder: {surname: Δείγμα, first_names: Οδηγός Δοκιμής, language: el}
licence: {nation: GR, authority: Δοκιμαστική Αρχή}
