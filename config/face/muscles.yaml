# The muscles of the left side of the face; the right side is their mirror image.
# Places are in millimetres on the chart: x to the face's left, y up, z forward, from between the eyes.
version: 1

# Muscles that insert in the skin. A sphincter is given by the resultant of its ring fibres.
#   insertion, origin  the line of action
#   bone               what carries the origin: skull (the default), jaw, or the tissue's own share of both
#   reach              fibres insert within this distance of the first half of that line
#   spread             and run within this angle of it, in degrees (default 45)
#   part               keeps them to the upper or lower lip or lid
#   guide, travel      what the fibres' strengths are fitted to when a head is built: MakeHuman's sculpted movements,
#                      plus this many millimetres along the line of action
skin:
  frontalis_medialis: {insertion: [13, 18, 24], origin: [15, 85, 10], reach: 26, guide: {browInnerUp: 1.0}, travel: 4}
  frontalis_lateralis: {insertion: [42, 18, 13], origin: [42, 85, -8], reach: 28, guide: {browOuterUpLeft: 0.7}, travel: 3.5}
  corrugator_supercilii: {insertion: [23, 20, 21], origin: [-2, 11, 28], reach: 22, guide: {browDownLeft: 0.25}, travel: 4}
  depressor_supercilii: {insertion: [24, 24, 22], origin: [16, -8, 22], reach: 32, part: upper_lid, guide: {eyebrows-left-down: 0.5, browDownLeft: 0.6}}
  procerus: {insertion: [5, 22, 27], origin: [3, -12, 31], reach: 15, travel: 3}
  levator_palpebrae_superioris: {insertion: [31, 5, 16], origin: [30, 32, 6], reach: 15, part: upper_lid, guide: {eyeWideLeft: 1.0}}
  orbicularis_oculi_orbitalis: {insertion: [42, -36, 10], origin: [40, 4, 16], reach: 32, spread: 55, part: lower_lid, guide: {cheekSquintLeft: 0.8, eyeSquintLeft: 0.35}}
  orbicularis_oculi_palpebralis_superior: {insertion: [31, 7, 16], origin: [29, -38, 17], reach: 17, spread: 60, part: upper_lid, guide: {eyeBlinkLeft: 1.0}}
  orbicularis_oculi_palpebralis_inferior: {insertion: [31, -8, 16], origin: [27, 22, 22], reach: 17, part: lower_lid, guide: {eyeSquintLeft: 1.1}}
  levator_labii_superioris_alaeque_nasi: {insertion: [15, -44, 27], origin: [10, 0, 22], reach: 22, part: upper_lip, guide: {noseSneerLeft: 0.9, nose-left-elevation: 0.6}, travel: 2}
  nasalis: {insertion: [15, -35, 30], origin: [-12, -33, 30], reach: 12, travel: 1.5}
  dilator_naris: {insertion: [13, -38, 31], origin: [40, -30, 26], reach: 12, guide: {nose-left-dilatation: 1.0}}
  depressor_septi_nasi: {insertion: [4, -38, 38], origin: [5, -66, 26], reach: 15, part: upper_lip, guide: {nose-depression: 0.8}}
  levator_labii_superioris: {insertion: [6, -64, 32], origin: [17, -18, 25], reach: 24, part: upper_lip, guide: {mouthUpperUpLeft: 0.75, mouth-elevation: 0.35}, travel: 1.2}
  zygomaticus_minor: {insertion: [19, -59, 25], origin: [46, -22, 8], reach: 17, part: upper_lip, travel: 4.5}
  zygomaticus_major: {insertion: [24, -67, 16], origin: [56, -24, -14], reach: 36, spread: 55, guide: {mouthSmileLeft: 0.75, mouth-corner-puller: 0.1, mouthUpperUpLeft: 0.15, cheekSquintLeft: 0.25}, travel: 1}
  levator_anguli_oris: {insertion: [24, -66, 16], origin: [27, -28, 13], reach: 17, travel: 5}
  buccinator: {insertion: [26, -67, 14], origin: [48, -60, -26], bone: both, reach: 24, spread: 55, guide: {mouthDimpleLeft: 0.8, mouth-retraction: 0.4}}
  risorius: {insertion: [25, -69, 14], origin: [66, -76, -22], bone: both, reach: 32, guide: {mouthStretchLeft: 0.7, mouth-retraction: 0.35}, travel: 2}
  platysma: {insertion: [27, -80, 10], origin: [55, -130, -28], bone: both, reach: 26, travel: 4}
  depressor_anguli_oris: {insertion: [25, -66, 15], origin: [34, -106, 2], bone: jaw, reach: 24, guide: {mouthFrownLeft: 0.8, mouth-depression: 0.35}}
  depressor_labii_inferioris: {insertion: [9, -71, 28], origin: [18, -108, 19], bone: jaw, reach: 20, part: lower_lip, guide: {mouthLowerDownLeft: 1.4}}
  mentalis: {insertion: [5, -98, 22], origin: [4, -58, 36], bone: jaw, reach: 23, part: lower_lip, guide: {mouthShrugLower: 1.1}, travel: 2.5}
  orbicularis_oris_marginalis_superior: {insertion: [10, -60, 32], origin: [2, -76, 8], reach: 18, spread: 75, part: upper_lip, guide: {mouthRollUpper: 0.9}}
  orbicularis_oris_marginalis_inferior: {insertion: [10, -76, 28], origin: [2, -58, 6], bone: jaw, reach: 18, spread: 75, part: lower_lip, guide: {mouthRollLower: 0.9}}
  orbicularis_oris_peripheralis_superior: {insertion: [12, -62, 28], origin: [2, -50, 58], reach: 20, spread: 60, part: upper_lip, guide: {mouthFunnel: 0.8}}
  orbicularis_oris_peripheralis_inferior: {insertion: [12, -72, 25], origin: [2, -80, 56], bone: jaw, reach: 20, spread: 60, part: lower_lip, guide: {mouthFunnel: 0.8}}
  incisivus_labii: {insertion: [24, -67, 17], origin: [-4, -67, 44], bone: both, reach: 24, spread: 55, guide: {mouthPucker: 0.6, mouth-pursing: 0.45}}

# Muscles that move the jaw or an eye against a spring: how far full activation moves each joint, in radians or metres.
joint:
  masseter: {jaw_open: -0.05}
  temporalis: {jaw_open: -0.04, jaw_forward: -0.002}
  medial_pterygoid: {jaw_open: -0.02, jaw_left: -0.02}
  lateral_pterygoid: {jaw_forward: 0.004, jaw_left: -0.08}
  digastric: {jaw_open: 0.16}
  rectus_superior: {eye_up: 0.45}
  rectus_inferior: {eye_up: -0.5}
  rectus_medialis: {eye_left: -0.6}
  rectus_lateralis: {eye_left: 0.6}
