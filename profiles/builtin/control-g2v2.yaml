description: Control card, generation 2 version 2, with eight weeks of roadside checks
type: control
version: g2v2
card: {nation: D, authority: Specimen Card Authority}
holder:
  organisation: Specimen Road Inspectorate
  address: 3 Example Street, Testville
  surname: Specimen
  first_names: Kim Control
  language: en
capacity: max
history: {days: 56}
