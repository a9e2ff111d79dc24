# Visemes: the sets of phonemes that look alike, and the shape of the mouth for each.
#   phonemes  in the IPA
#   jaw       levels of action units or muscles, and likewise lips
#   hold      how strongly it keeps its jaw, and its lips, against its neighbours' (Cohen and Massaro 1993)
#   firm      the lips must reach this shape, however brief the sound
version: 1
visemes:
  rest: {phonemes: _, jaw: {}, lips: {}, hold: [1, 1]}
  p: {phonemes: pbm, jaw: {}, lips: {AU24: 0.6}, hold: [1, 1], firm: true}
  f: {phonemes: fv, jaw: {AU26: 0.12}, lips: {orbicularis_oris_marginalis_inferior: 0.95, AU10: 0.4}, hold: [1, 1], firm: true}
  th: {phonemes: θð, jaw: {AU26: 0.2}, lips: {AU25: 0.45}, hold: [1, 0.4]}
  t: {phonemes: tdnlɾɬɫɲʎ, jaw: {AU26: 0.14}, lips: {AU25: 0.45}, hold: [0.8, 0.2]}
  k: {phonemes: kgɡŋxçɣhʔʁ, jaw: {AU26: 0.25}, lips: {AU25: 0.4}, hold: [0.3, 0.15]}
  s: {phonemes: sz, jaw: {AU26: 0.03}, lips: {AU25: 0.7, AU20: 0.25}, hold: [2.5, 0.6]}
  sh: {phonemes: ʃʒ, jaw: {AU26: 0.04}, lips: {AU25: 0.5, AU22: 0.7, AU18: 0.2}, hold: [2.5, 1.5]}
  r: {phonemes: rɹɚɜɝ, jaw: {AU26: 0.16}, lips: {AU25: 0.3, AU22: 0.35, AU18: 0.3}, hold: [0.8, 0.8]}
  ah: {phonemes: aɑʌ, jaw: {AU26: 0.7}, lips: {AU25: 0.4}, hold: [1.2, 1]}
  eh: {phonemes: æɛe, jaw: {AU26: 0.48}, lips: {AU25: 0.5, AU20: 0.25}, hold: [1.2, 1]}
  uh: {phonemes: əɐ, jaw: {AU26: 0.3}, lips: {AU25: 0.35}, hold: [0.7, 0.5]}
  ee: {phonemes: iɪjᵻ, jaw: {AU26: 0.17}, lips: {AU25: 0.6, AU20: 0.42}, hold: [1, 1]}
  oh: {phonemes: oɔɒøœ, jaw: {AU26: 0.48}, lips: {AU25: 0.1, AU22: 0.45, AU18: 0.6}, hold: [1.2, 1.8]}
  oo: {phonemes: uʊwyʉ, jaw: {AU26: 0.17}, lips: {AU25: 0.1, AU22: 0.5, AU18: 0.8}, hold: [1, 2.2]}
