# Learn Sinew-Walk-v0 from the Song-Geyer reflex walker, as Lu and Vinella do. See docs/reflex-walker.md.
version: 1
env:
  actions: {cpg: {gait: reflex}}
