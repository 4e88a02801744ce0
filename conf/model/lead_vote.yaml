name: lead_vote
_target_: beatshape.LeadVote
references: 10
detail: high
lift: 0.1
library: null # a references.npz to reuse
random_state: ${seed}
