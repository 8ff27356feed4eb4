from dwcnc.app import App


def video(node, number):
    return f"{node} {number};".encode() * 500


def sound(node, number):
    return bytes([number % 256]) * 100


app = App(
    {"video": video, "sound": sound},
    {"detect": lambda frame: frame[:300].upper(), "draw": lambda seen, heard: seen[:90] + heard[:10]},
)
