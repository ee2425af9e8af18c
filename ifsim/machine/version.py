"""The release of ifsim that is installed."""

VERSION = "0.1.0"
