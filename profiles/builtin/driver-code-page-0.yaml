description: Names in code page 0, which the regulation lacks and real cards have
base: driver
card: {authority: {code_page: 0, text: Specimen Card Authority}}
holder:
  surname: {code_page: 0, text: Specimen}
  first_names: {code_page: 0, text: Dana Driver}
