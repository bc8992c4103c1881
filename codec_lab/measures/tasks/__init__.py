"""How well a model did: mAP by pycocotools, and MOTA by motmetrics. Both come with the `accuracy` extra."""
