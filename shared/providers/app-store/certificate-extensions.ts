// Node cannot list a certificate's extensions, so this walks its DER. https://www.rfc-editor.org/rfc/rfc5280#section-4.1

const EXTENSIONS_TAG = 0xa3;
const OBJECT_ID_TAG = 0x06;

interface Element {
  readonly tag: number;
  readonly content: Buffer;
}

/** The elements that lie one after another in `bytes`. It stops at the first that is malformed. */
function elementsIn(bytes: Buffer = Buffer.alloc(0)): Element[] {
  const elements: Element[] = [];
  for (let at = 0; at + 2 <= bytes.length; ) {
    const [tag, first] = [bytes.readUInt8(at), bytes.readUInt8(at + 1)];
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + lengthBytes;
    if (first === 0x80 || lengthBytes > 3 || start > bytes.length) break;
    at = start + (lengthBytes === 0 ? first : bytes.readUIntBE(at + 2, lengthBytes));
    if (at <= bytes.length) elements.push({ tag, content: bytes.subarray(start, at) });
  }
  return elements;
}

/** The object id of each extension, as the hex of its DER content. */
export function extensionIdsOf(certificate: Buffer): string[] {
  const [signedPart] = elementsIn(elementsIn(certificate)[0]?.content);
  const wrapper = elementsIn(signedPart?.content).find(({ tag }) => tag === EXTENSIONS_TAG);
  return elementsIn(elementsIn(wrapper?.content)[0]?.content).flatMap((extension) => {
    const [id] = elementsIn(extension.content);
    return id?.tag === OBJECT_ID_TAG ? id.content.toString('hex') : [];
  });
}
