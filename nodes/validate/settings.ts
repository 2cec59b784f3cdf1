export { validationSettings as settings } from '../../lib/v2/validation/settings';
