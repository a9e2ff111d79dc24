# The Facial Action Coding System (Ekman and Friesen 1978): the excitation of each muscle when a unit is at 1.
version: 1
units:
  AU01: {name: inner brow raiser, frontalis_medialis: 1}
  AU02: {name: outer brow raiser, frontalis_lateralis: 1}
  AU04: {name: brow lowerer, corrugator_supercilii: 1, depressor_supercilii: 0.8, procerus: 0.4}
  AU05: {name: upper lid raiser, levator_palpebrae_superioris: 1}
  AU06: {name: cheek raiser, orbicularis_oculi_orbitalis: 1}
  AU07: {name: lid tightener, orbicularis_oculi_palpebralis_inferior: 1, orbicularis_oculi_palpebralis_superior: 0.12}
  AU09: {name: nose wrinkler, levator_labii_superioris_alaeque_nasi: 1, procerus: 0.8, depressor_supercilii: 0.25}
  AU10: {name: upper lip raiser, levator_labii_superioris: 1}
  AU11: {name: nasolabial deepener, zygomaticus_minor: 1}
  AU12: {name: lip corner puller, zygomaticus_major: 1}
  AU13: {name: sharp lip puller, levator_anguli_oris: 1}
  AU14: {name: dimpler, buccinator: 1}
  AU15: {name: lip corner depressor, depressor_anguli_oris: 1}
  AU16: {name: lower lip depressor, depressor_labii_inferioris: 1}
  AU17: {name: chin raiser, mentalis: 1}
  AU18: {name: lip pucker, incisivus_labii: 1}
  AU20: {name: lip stretcher, risorius: 1, platysma: 0.4}
  AU22: {name: lip funneler, orbicularis_oris_peripheralis_superior: 1, orbicularis_oris_peripheralis_inferior: 1}
  AU23: {name: lip tightener, orbicularis_oris_marginalis_superior: 0.75, orbicularis_oris_marginalis_inferior: 0.75, incisivus_labii: 0.35}
  AU24: {name: lip pressor, orbicularis_oris_marginalis_superior: 0.6, orbicularis_oris_marginalis_inferior: 0.6, mentalis: 0.2}
  AU25: {name: lips part, depressor_labii_inferioris: 0.55, levator_labii_superioris: 0.22, digastric: 0.06}
  AU26: {name: jaw drop, digastric: 0.6}
  AU27: {name: mouth stretch, digastric: 1}
  AU28: {name: lip suck, orbicularis_oris_marginalis_superior: 1, orbicularis_oris_marginalis_inferior: 1, digastric: 0.08}
  AU29: {name: jaw thrust, lateral_pterygoid: 1, digastric: 0.08}
  AU31: {name: jaw clencher, masseter: 1, temporalis: 1, medial_pterygoid: 1}
  AU38: {name: nostril dilator, dilator_naris: 1}
  AU39: {name: nostril compressor, nasalis: 1, depressor_septi_nasi: 0.5}
  AU43: {name: eyes closed, orbicularis_oculi_palpebralis_superior: 1}
  AU45: {name: blink, orbicularis_oculi_palpebralis_superior: 1, orbicularis_oculi_palpebralis_inferior: 0.2}
  AU61: {name: eyes left, rectus_lateralis_l: 1, rectus_medialis_r: 1}
  AU62: {name: eyes right, rectus_medialis_l: 1, rectus_lateralis_r: 1}
  AU63: {name: eyes up, rectus_superior: 1, levator_palpebrae_superioris: 0.5}
  AU64: {name: eyes down, rectus_inferior: 1, orbicularis_oculi_palpebralis_superior: 0.35}
emotions:
  joy: {AU06: 0.7, AU12: 0.95, AU25: 0.9, AU26: 0.12}
  sadness: {AU01: 1, AU04: 0.55, AU15: 0.85, AU17: 0.45, AU43: 0.15, AU64: 0.2}
  anger: {AU04: 1, AU05: 0.6, AU07: 0.6, AU09: 0.3, AU17: 0.3, AU23: 0.8}
  fear: {AU01: 1, AU02: 0.45, AU04: 0.5, AU05: 1, AU20: 0.9, AU25: 0.7, AU26: 0.35}
  disgust: {AU04: 0.4, AU07: 0.6, AU09: 1, AU10: 0.75, AU15: 0.45, AU17: 0.3}
  surprise: {AU01: 0.9, AU02: 1, AU05: 0.85, AU25: 0.3, AU26: 1}
