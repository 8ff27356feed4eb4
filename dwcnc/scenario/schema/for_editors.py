"""`python -m dwcnc.scenario.schema.for_editors` prints the JSON Schema."""

import json

from dwcnc.scenario.schema import SHORT_FORMS, Scenario


def json_schema() -> str:
    """Pydantic's own, with the short forms added."""
    schema = Scenario.model_json_schema()
    sections = schema["$defs"]
    for name, key in SHORT_FORMS.items():
        for section in (schema, *sections.values()):
            if field := section["properties"].get(name):
                reference = field.pop("$ref")
                short = sections[reference.rpartition("/")[2]]["properties"][key]
                field["anyOf"] = [{"$ref": reference}, {"enum": short["enum"]}]
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=2)


if __name__ == "__main__":
    print(json_schema())
