description: Company card, generation 2 version 2, with eight weeks of locks and downloads
type: company
version: g2v2
card: {nation: D, authority: Specimen Card Authority}
holder:
  organisation: Specimen Haulage Ltd
  address: 4 Example Street, Testville
  language: en
capacity: max
history: {days: 56}
