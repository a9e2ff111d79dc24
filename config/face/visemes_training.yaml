# The recipe of visemes.safetensors: python scripts/train_visemes.py
version: 1
seed: 0
# Utterances for each voice. Piper's john is kept for tuning, and the voices of scripts/lip_sync.py for judging.
voices:
  flite:slt: 70
  flite:awb: 70
  flite:kal16: 60
  piper:en_US-ljspeech-medium: 70
  espeak:en-us: 25
  espeak:en+f3: 20
  espeak:de+m3: 10
  espeak:es+f2: 10
  espeak:fr+m2: 10
# An utterance is random words, so that no sentence is learned: half from Debian's wamerican, and half from these.
dictionary: /usr/share/dict/american-english
words: 9
common: >-
  a about after all also am an and any are as at back be because been before both boy but by came can come could day
  did do down each even every few find first five for from get give go good had has have he her here him his how I if
  in into is it its just keep know like look love made make man many may me more most move much must my never new no
  not now of off old on one only or other our out over people put said same saw see she should so some such than that
  the their them then there these they thing think this those three through time to too two up us use very view voice
  was way we well were what when where which who why will with would year you your
pace: [0.8, 1.35]
# Decibels of speech over noise. A share of the utterances also get another pitch, an echo, or a telephone's band.
signal_to_noise: [12, 55]
disturbed: 0.3
epochs: 14
batch: 16
learning_rate: 0.003
weight_decay: 0.1
