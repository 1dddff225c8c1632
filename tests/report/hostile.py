NAMES = [
    '<img src=x onerror="window.ran=1">',
    "</script><script>window.ran=1</script>",
    "=1+2",
    "'); DROP TABLE heights; --",
    "[red]x[/red]\x1b[2J",
    "../../a, b",
    '<a href="x">{{ 7*7 }}</a>',
    "<r>&</r>",
    "-5",
]
