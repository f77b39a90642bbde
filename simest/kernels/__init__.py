"""The compiled arithmetic: each operation beside its derivative, and the loop that replays a tape of them.

Kernels work on raw pointers and check nothing. `simest.autodiff` builds every instruction from shapes that it has
checked, and the minimiser makes every array that it hands to `search`.
"""
