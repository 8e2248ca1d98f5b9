"""Running any model: the only package that knows Brian2's devices, C++ and the build cache.

It runs what the parts declare, and names none of their variables. Every back end is a child
process that obeys the few commands of ``children.py``. The caller's process never imports Brian2,
so its state stays untouched.
"""
