name: resnet
_target_: beatshape.ResNet
widths: [64, 64, 96, 128]
epochs: 30
steps: 1000 # the minimum number of training steps, which matters for small datasets
batch: 64
learning_rate: 0.005
weight_decay: 0.05
findings: true
device: auto # a GPU if there is one; or cpu, cuda:1 and so on
threads: 1 # on a CPU; more are quicker, and change the last digits
progress: ${compute.progress}
random_state: ${seed}
