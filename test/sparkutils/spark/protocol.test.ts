import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DescFile, fromBinary } from '@bufbuild/protobuf';
import { type DescriptorProto, type FileDescriptorProto, FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { readSettings } from '../../../settings/settings';
import { file_expressions } from '../../../sparkutils/spark/client/proto/expressions_pb';
import { file_relations } from '../../../sparkutils/spark/client/proto/relations_pb';
import { file_service } from '../../../sparkutils/spark/client/proto/service_pb';
import { file_types } from '../../../sparkutils/spark/client/proto/types_pb';
import { installSpark } from '../../../stack/install/install';
import { cleanEnv, ROOT } from '../../support/cli';

/** Each generated Python module holds its descriptor as one bytes literal. */
function descriptorIn(python: string): FileDescriptorProto {
  const literal = /AddSerializedFile\(\s*b(['"])(.*)\1\s*\)/.exec(python)![2]!;
  const named = { n: '\n', r: '\r', t: '\t' };
  const text = literal.replace(/\\(x..|[0-7]{3}|.)/g, (_, code: string) =>
    code.length === 1
      ? (named[code] ?? code)
      : String.fromCharCode(code.startsWith('x') ? parseInt(code.slice(1), 16) : parseInt(code, 8)),
  );
  return fromBinary(FileDescriptorProtoSchema, Buffer.from(text, 'latin1'));
}

/** Everything that matters on the wire, one fact to a line. */
function facts(file: FileDescriptorProto): string[] {
  const inMessage = (scope: string, message: DescriptorProto): string[] => {
    const name = `${scope}.${message.name}`;
    return [
      ...message.field.map(
        (f) =>
          `${name}.${f.name} = ${f.number}: label ${f.label} type ${f.type}${f.typeName} optional ${f.proto3Optional}`,
      ),
      ...message.enumType.flatMap((choice) =>
        choice.value.map((value) => `${name}.${choice.name}.${value.name} = ${value.number}`),
      ),
      ...message.nestedType.flatMap((nested) => inMessage(name, nested)),
    ];
  };
  return [
    ...file.messageType.flatMap((message) => inMessage(file.package, message)),
    ...file.service.flatMap((service) =>
      service.method.map(
        (m) => `${file.package}.${service.name}/${m.name}(${m.inputType}) ${m.outputType} stream ${m.serverStreaming}`,
      ),
    ),
  ];
}

test("every field, enum value and call in our .proto files is in the installed Spark's", async () => {
  const quiet = { say: () => undefined, update: () => undefined };
  const { protocol } = await installSpark(readSettings({ env: cleanEnv(), cwd: ROOT }), quiet);
  const theirs = new Set(
    readdirSync(protocol).flatMap((name) => facts(descriptorIn(readFileSync(join(protocol, name), 'utf8')))),
  );

  const files: DescFile[] = [file_types, file_expressions, file_relations, file_service];
  const ours = files.flatMap(({ proto }) => facts(proto));

  expect(ours.length).toBeGreaterThan(200);
  expect(ours.filter((fact) => !theirs.has(fact))).toEqual([]);
});
