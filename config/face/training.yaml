# The recipe of `sinew face-train`.
version: 1
seed: 0
picture_size: 288
# The first round's expressions are random. Later rounds try what the network itself asks for.
# Each picture is also measured in a mirror, so it gives two pairs.
pairs: [1600, 700]
# Pictures of other people (12 each, in their own light) for each picture of the head in the first round.
others: 0.8
hidden: [256, 256, 256]
steps: 3500
batch: 128
learning_rate: 0.003
# The weights of naming the muscles that made a pair, of keeping left and right alike where they were, and of effort,
# each beside that of reproducing the measurement.
imitation: 6.0
symmetry: 6.0
effort: 0.4
