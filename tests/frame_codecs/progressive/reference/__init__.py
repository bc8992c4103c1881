"""The progressive bitstream's parser in NumPy, as an independent check of the native core.

It follows docs/bitstream.md, and shares no code with the core. Its transforms are the bundle's ONNX graphs.
"""
