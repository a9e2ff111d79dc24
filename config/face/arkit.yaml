# ARKit's 52 curves in Live Link Face's order, each as the action units or muscles that make it at 1.
# Left and right are the face's own. The head has no tongue, and no air to puff its cheeks.
version: 1
curves:
  EyeBlinkLeft: {AU45L: 1}
  EyeLookDownLeft: {AU64L: 1}
  EyeLookInLeft: {AU62L: 1}
  EyeLookOutLeft: {AU61L: 1}
  EyeLookUpLeft: {AU63L: 1}
  EyeSquintLeft: {AU07L: 1}
  EyeWideLeft: {AU05L: 1}
  EyeBlinkRight: {AU45R: 1}
  EyeLookDownRight: {AU64R: 1}
  EyeLookInRight: {AU61R: 1}
  EyeLookOutRight: {AU62R: 1}
  EyeLookUpRight: {AU63R: 1}
  EyeSquintRight: {AU07R: 1}
  EyeWideRight: {AU05R: 1}
  JawForward: {AU29: 1}
  JawRight: {lateral_pterygoid_l: 1}
  JawLeft: {lateral_pterygoid_r: 1}
  JawOpen: {AU27: 1}
  MouthClose: {AU27: -1}
  MouthFunnel: {AU22: 1}
  MouthPucker: {AU18: 1}
  MouthRight: {AU14R: 0.7, AU20R: 0.7, AU18L: 0.7}
  MouthLeft: {AU14L: 0.7, AU20L: 0.7, AU18R: 0.7}
  MouthSmileLeft: {AU12L: 1}
  MouthSmileRight: {AU12R: 1}
  MouthFrownLeft: {AU15L: 1}
  MouthFrownRight: {AU15R: 1}
  MouthDimpleLeft: {AU14L: 1}
  MouthDimpleRight: {AU14R: 1}
  MouthStretchLeft: {AU20L: 1}
  MouthStretchRight: {AU20R: 1}
  MouthRollLower: {orbicularis_oris_marginalis_inferior: 1}
  MouthRollUpper: {orbicularis_oris_marginalis_superior: 1}
  MouthShrugLower: {AU17: 1}
  MouthShrugUpper: {AU11: 0.4}
  MouthPressLeft: {AU24L: 1}
  MouthPressRight: {AU24R: 1}
  MouthLowerDownLeft: {AU16L: 0.8}
  MouthLowerDownRight: {AU16R: 0.8}
  MouthUpperUpLeft: {AU10L: 1}
  MouthUpperUpRight: {AU10R: 1}
  BrowDownLeft: {AU04L: 1}
  BrowDownRight: {AU04R: 1}
  BrowInnerUp: {AU01: 1}
  BrowOuterUpLeft: {AU02L: 1}
  BrowOuterUpRight: {AU02R: 1}
  CheekPuff: {}
  CheekSquintLeft: {AU06L: 1}
  CheekSquintRight: {AU06R: 1}
  NoseSneerLeft: {AU09L: 1}
  NoseSneerRight: {AU09R: 1}
  TongueOut: {}
# These are read, and written as 0: the other curves hold all that their muscles do.
read_only: [MouthClose, MouthRight, MouthLeft]
