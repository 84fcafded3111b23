"""What can go wrong between the PC and an instrument."""


class DriverError(Exception):
    """An instrument could not be used. The message says why, in a technician's words."""


class LinkError(DriverError):
    """The port did not open, went away, or gave no usable reply."""


class NoReplyError(LinkError):
    """The port works, and nothing usable came in time."""


class InstrumentError(DriverError):
    """The instrument answered, and refused or did not do what was asked."""


class FrameError(ValueError):
    """Bytes that do not follow the protocol. Raised by codecs, which know of no port."""


class AddressError(ValueError):
    """An address that names no transport."""
