"""The serial link: ports, frames, and the requests that a board answers."""
