# Learn Sinew-Walk-v0 from the Song-Geyer reflex walker, as the papers do. See docs/reflex-walker.md.
version: 1
env:
  actions: {cpg: {gait: reflex}}
