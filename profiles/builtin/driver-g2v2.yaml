description: Driver card, generation 2 version 2, with eight weeks on the road
type: driver
version: g2v2
card: {nation: D, authority: Specimen Card Authority}
holder: {surname: Specimen, first_names: Dana Driver, birth_date: 1980-02-29, language: en}
licence: {nation: D, authority: Specimen Licence Authority}
capacity: max
history: {days: 56}
