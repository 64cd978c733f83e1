description: Workshop card, generation 2 version 2, with PIN 1234 and eight weeks of calibrations
type: workshop
version: g2v2
pin: "1234"
card: {nation: D, authority: Specimen Card Authority}
holder:
  organisation: Specimen Tachograph Workshop
  address: 2 Example Street, Testville
  surname: Specimen
  first_names: Wim Workshop
  language: en
capacity: max
history: {days: 56}
