"""The serial link: client, emulator, verification and monitor."""
