"""The flags of every command. Nothing heavy is imported here, which keeps --help quick.

A flag named after an option of the Python function is passed to it only if given, so the defaults
live in one place. A test keeps the help's defaults equal to them.
"""
