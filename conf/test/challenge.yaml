defaults:
  - /data/challenge@_here_
