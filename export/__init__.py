"""Generated code and the firmware build. Each folder makes one kind of output; the loose files serve all."""
