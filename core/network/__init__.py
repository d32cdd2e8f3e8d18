"""int8 TFLite networks: reading them, and running them as TFLite Micro does."""
