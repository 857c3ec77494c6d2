"""Reads [schema, YAML file, ...] cases as JSON, and prints each file's first mistake."""

import json
import pathlib
import sys

import jsonschema
import yaml

FOLDER = pathlib.Path(sys.argv[1]).resolve()


def judge(name: str, file: str) -> dict[str, str]:
    path = FOLDER / f"{name}.json"
    schema = json.loads(path.read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema, resolver=jsonschema.RefResolver(path.as_uri(), schema))
    # By way of JSON, whose keys are all text, as an editor's are.
    config = json.loads(json.dumps(yaml.safe_load(pathlib.Path(file).read_text()), default=str))
    for error in validator.iter_errors(config):
        return {"place": "/" + "/".join(map(str, error.absolute_path)), "message": error.message}
    return {}


json.dump([judge(name, file) for name, file, *_ in json.load(sys.stdin)], sys.stdout)
