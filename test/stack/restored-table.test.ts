import { Table } from 'aws-cdk-lib/aws-dynamodb';
import { expect, test } from 'vitest';
import { resolveProps } from '../../infra/props.ts';
import { APP } from '../support/apple.ts';
import { gatewayWith, sharedGateway, wholeTemplateOf } from './support.ts';

const everything = { events: { url: 'https://example.com/events' }, appStore: APP };

test.each([
  ['its name', () => ' restored-table\n'],
  ['an ITable', (stack) => Table.fromTableName(stack, 'Restored', 'restored-table')],
])(
  "restoredTable, given as %s, is all that the functions use, and the stack's own table is unchanged",
  (_, tableIn) => {
    const before = wholeTemplateOf(sharedGateway(everything));
    const after = wholeTemplateOf(gatewayWith((stack) => ({ ...everything, restoredTable: tableIn(stack) })));
    const textOf = (template) =>
      JSON.stringify(['AWS::Lambda::Function', 'AWS::IAM::Policy'].map((type) => template.findResources(type)));
    const [own] = Object.keys(before.findResources('AWS::DynamoDB::Table'));

    expect(after.findResources('AWS::DynamoDB::Table')).toEqual(before.findResources('AWS::DynamoDB::Table'));
    expect(textOf(after)).not.toContain(own);
    expect(textOf(after).split('restored-table').length).toBe(textOf(before).split(own).length);
    expect(textOf(after)).toContain(':table/restored-table/index/due');
  },
);

test.each(['', 'arn:aws:dynamodb:us-east-1:111111111111:table/restored', 7])(
  'restoredTable refuses %j',
  (restoredTable) => {
    expect(() => resolveProps({ restoredTable })).toThrow("restoredTable: must be a table's name");
  },
);
