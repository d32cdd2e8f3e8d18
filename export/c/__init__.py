"""A model as C99 sources. The C that is the same for every model is in `kernels`."""
