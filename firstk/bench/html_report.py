"""A comparison as one self-contained page."""

from codec_lab.measures.curves import Metric
from firstk import report
from firstk.bench.channels import growing_k
from firstk.bench.comparison import METRIC_NAMES, Comparison
from frame_codecs.picture import Picture

STRIP_QUALITY = 70


def html_report(comparison: Comparison) -> str:
    pictures = comparison.footage.pictures
    sample = pictures[len(pictures) // 2]
    steps = growing_k(sample, comparison.codec, STRIP_QUALITY)
    strip = [
        report.Figure(
            step.picture.to_jpeg(), f"k = {step.k} · {step.size_bytes:,} bytes · {step.ms_ssim_db:.1f} dB"
        )
        for step in steps
    ]
    additions = [
        report.Figure(
            step.addition.to_jpeg(80),
            f"Channel {step.k} · {step.added_bytes:,} bytes · contrast ×{step.gain}",
        )
        for step in steps
    ]
    return report.page(
        "firstk bench",
        comparison.description(),
        report.section(
            "Bits at equal quality",
            report.table(*comparison.table()),
            note="BD-rate: a negative figure means that firstk needs that much less than the other codec.",
        ),
        report.section(
            "Rate and quality",
            report.columns(*(_curves(comparison, metric) for metric in METRIC_NAMES)),
            note="Higher and further left is better.",
        ),
        report.section(
            "One frame at growing k",
            report.gallery([*strip, report.Figure(Picture.from_bgr(sample).to_jpeg(), "Source")]),
            note=f"Coded once, alone, at quality {STRIP_QUALITY}, then cut after k channels as the gate "
            "would cut it. Each shows its MS-SSIM.",
        ),
        report.section(
            "What each channel adds",
            report.gallery(additions),
            note="The picture at k less the picture at k − 1. Grey means no change.",
        ),
    )


def _curves(comparison: Comparison, metric: Metric) -> report.Html:
    footage = comparison.footage
    height, width = footage.pictures[0].shape[:2]
    unit, scale = ("kbit/s", width * height * footage.fps / 1000) if footage.is_clip else ("bits a pixel", 1)
    series = [
        report.Series(
            name, [(scale * point.bits_per_pixel, point.quality(metric)) for point in curve], "dots"
        )
        for name, curve in comparison.curves.items()
    ]
    return report.line_chart(METRIC_NAMES[metric], series, report.Axis(unit, log=True), report.Axis("dB"))
