"""Generated C, TFLite files and the firmware build."""
