# @package _global_
beats:
  leads: [I, II, III, aVR, aVL, aVF]
