"""The release of ifsim that is installed."""

VERSION = "0.2.0"
