"""What a model runs on: boards, chip families, ADCs, the serial protocol and the build folder."""
