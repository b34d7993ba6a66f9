// Making an object. S3 shows one only once it is whole, also if it comes in parts.
import type { CompletedPart } from '@aws-sdk/client-s3';
import { inBatches } from '../batches';
import type { Chunks, StoredFile } from '../place';
import { locationOf, request } from './request';

const MAX_PARTS = 10_000;
const PART_BYTES = 16 * 2 ** 20;
/** S3 copies up to 5 GB in one request, but parts are copied side by side. */
const COPIED_PART_BYTES = 64 * 2 ** 20;

export async function upload(path: string, chunks: Chunks): Promise<void> {
  const parts = inChunksOf(PART_BYTES, chunks);
  try {
    let { value: Body } = await parts.next();
    if (!Body || Body.length < PART_BYTES) {
      await request('write', path, (client, at) => client.putObject({ ...at, Body: Body ?? Buffer.alloc(0) }));
      return;
    }
    await inParts(path, async (upload) => {
      const sent: CompletedPart[] = [];
      for (; Body; { value: Body } = await parts.next()) {
        const part = { ...upload, PartNumber: sent.length + 1, Body };
        const { ETag } = await request('write', path, (client, at) => client.uploadPart({ ...at, ...part }));
        sent.push({ PartNumber: part.PartNumber, ETag });
      }
      return sent;
    });
  } finally {
    await parts.return(undefined);
  }
}

export async function copy({ path: from, size }: StoredFile, path: string): Promise<void> {
  const { Bucket, Key } = locationOf(from);
  const source = { CopySource: [Bucket, ...Key.split('/')].map(encodeURIComponent).join('/') };
  const action = `copy ${from} to` as const;
  if (size <= COPIED_PART_BYTES) {
    // To take the tags along would need further permissions.
    await request(action, path, (client, at) => client.copyObject({ ...at, ...source, TaggingDirective: 'REPLACE' }));
    return;
  }
  const step = Math.max(COPIED_PART_BYTES, Math.ceil(size / MAX_PARTS));
  const starts = Array.from({ length: Math.ceil(size / step) }, (_, index) => index * step);
  await inParts(path, (upload) =>
    inBatches(starts, async (start, index) => {
      const part = { PartNumber: index + 1, CopySourceRange: `bytes=${start}-${Math.min(size, start + step) - 1}` };
      const { CopyPartResult } = await request(action, path, (client, at) =>
        client.uploadPartCopy({ ...at, ...source, ...upload, ...part }),
      );
      return { PartNumber: part.PartNumber, ETag: CopyPartResult?.ETag };
    }),
  );
}

async function inParts(path: string, send: (upload: { UploadId: string | undefined }) => Promise<CompletedPart[]>) {
  const { UploadId } = await request('write', path, (client, at) => client.createMultipartUpload(at));
  try {
    const MultipartUpload = { Parts: await send({ UploadId }) };
    await request('write', path, (client, at) => client.completeMultipartUpload({ ...at, UploadId, MultipartUpload }));
  } catch (error) {
    const aborted = request('write', path, (client, at) => client.abortMultipartUpload({ ...at, UploadId }));
    await aborted.catch(() => undefined);
    throw error;
  }
}

/** The same bytes, in chunks of exactly this size but for the last. */
export async function* inChunksOf(size: number, chunks: Chunks): AsyncGenerator<Buffer, undefined> {
  let [held, length] = [[] as Buffer[], 0];
  for await (const chunk of chunks) {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    held.push(bytes);
    length += bytes.length;
    if (length < size) continue;
    let rest = Buffer.concat(held);
    for (; rest.length >= size; rest = rest.subarray(size)) yield rest.subarray(0, size);
    [held, length] = [[rest], rest.length];
  }
  if (length > 0) yield Buffer.concat(held);
}
