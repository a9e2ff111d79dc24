# The recipe of `sinew face-train`.
version: 1
seed: 0
picture_size: 256
# The first round's expressions are random. Any later rounds, as in [2000, 1000], try what the network asks for.
# Each picture is also measured in a mirror, so it gives two pairs.
pairs: [900]
hidden: [256, 256, 256]
steps: 2500
batch: 128
learning_rate: 0.003
# The weights of naming the muscles that made a pair, of keeping left and right alike where they were, and of effort,
# each beside that of reproducing the measurement.
imitation: 4.0
symmetry: 3.0
effort: 0.15
