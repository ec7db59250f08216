// Lists the extensions of an X.509 certificate, which verify.ts needs in order to recognise the App Store's
// certificates. Node cannot list them, so this file walks the certificate's DER encoding, in which each element is a
// tag, a length and that many bytes of content.
// https://www.rfc-editor.org/rfc/rfc5280#section-4.1

const EXTENSIONS_TAG = 0xa3;
const OBJECT_ID_TAG = 0x06;

interface Element {
  readonly tag: number;
  readonly content: Buffer;
}

/** Splits `bytes` into the DER elements that lie one after another in it. It stops at the first malformed one. */
function elementsIn(bytes: Buffer = Buffer.alloc(0)): Element[] {
  const elements: Element[] = [];
  for (let at = 0; at + 2 <= bytes.length; ) {
    const [tag, first] = [bytes.readUInt8(at), bytes.readUInt8(at + 1)];
    // A first length byte below 0x80 is the length itself. Above that, it says how many bytes of length follow. 0x80
    // means an indefinite length, which DER does not allow.
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + lengthBytes;
    if (first === 0x80 || lengthBytes > 3 || start > bytes.length) break;
    at = start + (lengthBytes === 0 ? first : bytes.readUIntBE(at + 2, lengthBytes));
    if (at <= bytes.length) elements.push({ tag, content: bytes.subarray(start, at) });
  }
  return elements;
}

/** The object id of each of a certificate's extensions, as the hex of the id's DER content. */
export function extensionIdsOf(certificate: Buffer): string[] {
  const [signedPart] = elementsIn(elementsIn(certificate)[0]?.content);
  const wrapper = elementsIn(signedPart?.content).find(({ tag }) => tag === EXTENSIONS_TAG);
  return elementsIn(elementsIn(wrapper?.content)[0]?.content).flatMap((extension) => {
    const [id] = elementsIn(extension.content);
    return id?.tag === OBJECT_ID_TAG ? id.content.toString('hex') : [];
  });
}
