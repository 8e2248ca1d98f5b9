"""Running the model: the only package that knows Brian2's devices, C++ and the build cache.

Every back end is a child process that holds the Brian2 network and obeys the few commands of
``channel.py``. The caller's process never imports Brian2, so its state stays untouched.
"""
